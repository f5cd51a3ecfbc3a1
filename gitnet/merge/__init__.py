"""Three-way merges of lines, files, trees and commits. They need only the object store."""
