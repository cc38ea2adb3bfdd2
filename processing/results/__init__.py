"""The records that the analysis hands to stores, pages and exports."""
