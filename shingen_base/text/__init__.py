"""Reading text files as people save them. Every text reader goes through here."""
