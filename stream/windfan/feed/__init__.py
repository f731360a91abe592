"""`windfan feed`: publishes a folder's files and Open-Meteo's weather to the input topics."""
