// Swagger UI's own page starts it from an inline script, which the content security policy forbids.
const routes = document.getElementById("routes");

window.SwaggerUIBundle({
  domNode: routes,
  url: routes.dataset.schema,
  deepLinking: true,
  validatorUrl: null,
  defaultModelsExpandDepth: -1,
  syntaxHighlight: false,
  requestInterceptor(request) {
    if (request.method && request.method !== "GET") request.headers["X-CSRFToken"] = routes.dataset.csrf;
    return request;
  },
});
