"""Files to rows and back; rows to texts, dialogues or feature matrices."""
