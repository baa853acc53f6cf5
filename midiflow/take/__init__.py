"""The take: how a file played its music. It is derived on import, and applied on export."""
