"""Celery workers, the job ledger in Redis, and the embedded server."""
