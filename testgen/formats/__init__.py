"""From the bytes of a file to text, tables, trees and attributed graphs."""
