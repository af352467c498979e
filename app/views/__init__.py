"""The Panel views that bind the state in `app/live` to the components in `layouts/views`."""
