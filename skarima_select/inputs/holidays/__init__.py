"""The argument `holidays`: calendars, dates given by the user, and the columns made of them."""
