"""The settings of REST and its schema. Every view gets the login, roles, paging and refusals from here."""

from labpool import __version__

REST_KNOX = {"TOKEN_TTL": None}
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "labpool.api.common.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["labpool.api.common.permissions.RolePermission"],
    "DEFAULT_PARSER_CLASSES": [
        "labpool.api.common.parsers.JsonParser",
        "rest_framework.parsers.MultiPartParser",
        "rest_framework.parsers.FormParser",
    ],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "labpool.api.common.parsers.AnyAccept",
    "DEFAULT_FILTER_BACKENDS": ["labpool.api.common.filters.FilterBackend"],
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_PAGINATION_CLASS": "labpool.api.common.pagination.Pagination",
    "DEFAULT_SCHEMA_CLASS": "labpool.api.common.schema.Schema",
    "EXCEPTION_HANDLER": "labpool.api.common.errors.answer_refusal",
    "PAGE_SIZE": 100,
    "UNICODE_JSON": False,  # a refusal may quote half a surrogate pair, which UTF-8 cannot carry
}
SPECTACULAR_SETTINGS = {
    "TITLE": "labpool",
    "VERSION": __version__,
    "DESCRIPTION": "Pooled testing, from registration to released results. Send `Authorization: Token …`.",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
    "POSTPROCESSING_HOOKS": [],  # choices stay beside their field, so that no generated name can shift
}
