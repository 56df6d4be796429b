"""The rules that choose a bandwidth."""
