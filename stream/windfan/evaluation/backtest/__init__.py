"""Runs history through the engines, and writes what comes out."""
