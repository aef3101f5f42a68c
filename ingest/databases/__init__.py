"""PostgreSQL, MySQL and MariaDB, read directly: their schemas, and one consistent snapshot of their rows."""
