"""Advice for a running Redis, Valkey or memcached."""
