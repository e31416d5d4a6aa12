"""Published models, from the tables of the PADRINO database."""
