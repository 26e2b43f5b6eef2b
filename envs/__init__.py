"""The one Gymnasium loop, and a task per paper."""
