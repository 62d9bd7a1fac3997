"""Readers of users' files. Each gives the right values, or an `InputError` that names the line."""
