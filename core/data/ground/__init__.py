"""The ground that totals are taken over: parcels and solids, with their area, volume and tonnes."""
