"""The values that history is made of. Nothing here touches a store."""
