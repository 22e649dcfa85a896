"""The logs that Redis, Valkey and memcached write of their commands."""
