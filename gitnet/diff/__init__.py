"""Finds the differences between trees and between files."""
