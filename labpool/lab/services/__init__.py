"""A folder for each part of the lab day. A write is one transaction, with its role check and audit entry."""
