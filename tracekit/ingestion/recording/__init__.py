"""Records a running Redis, Valkey or memcached."""
