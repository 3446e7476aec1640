"""A model or a scoring file judged against a reference."""
