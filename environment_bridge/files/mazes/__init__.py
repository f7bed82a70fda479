"""Worlds from files and Python objects. A format is accepted only on evidence for it."""
