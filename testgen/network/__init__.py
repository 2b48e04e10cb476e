"""Networks: topologies and their demands, ring plans, and master rings."""
