"""The compiled code. Importing it imports Numba.

It takes nothing from the rest of rfchain, since only changes here renew its cache on disk.
"""
