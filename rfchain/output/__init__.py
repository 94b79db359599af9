"""Showing and saving: tables, data files and plots. It is handed plain data and computes none."""
