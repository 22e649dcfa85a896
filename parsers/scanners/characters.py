"""The bytes that scanners look for."""

TAB, NEWLINE, RETURN, SPACE, QUOTE, COMMA, DASH, POINT, ZERO, NINE, BACKSLASH = b'\t\n\r ",-.09\\'
