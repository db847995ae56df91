"""The delineator: where P waves, QRS complexes and T waves begin and end."""
