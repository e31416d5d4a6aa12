"""Small tools that every folder uses: summaries, wording, progress, pickling, example files."""
