name: facebook/dinov2-small
merged: 16
