"""The bytes that compiled readers look for."""

NEWLINE, RETURN, PLUS, DASH, POINT, ZERO, NINE, COLON, BACKSLASH = b"\n\r+-.09:\\"
