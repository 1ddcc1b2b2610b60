"""What the baby monitor keeps on disk, and how the parent teaches it."""
