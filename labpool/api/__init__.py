"""REST: serializers and viewsets, a module for each step of the lab day."""
