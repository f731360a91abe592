"""The scores as users get them: `scores.json`, `report.html`, and text for the terminal."""
