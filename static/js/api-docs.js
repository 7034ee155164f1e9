// Swagger UI's own page starts it from an inline script, which the content security policy forbids.
const routes = document.getElementById("routes");

window.SwaggerUIBundle({
  domNode: routes,
  url: routes.dataset.schema,
  validatorUrl: null,
  defaultModelsExpandDepth: -1,
  syntaxHighlight: false,
  onComplete() {
    // It brings a <main> of its own, and the page has one already.
    const inner = routes.querySelector("main");
    inner?.setAttribute("role", "region");
    inner?.setAttribute("aria-label", "Routes");
  },
  requestInterceptor(request) {
    if (request.method && request.method !== "GET") request.headers["X-CSRFToken"] = routes.dataset.csrf;
    return request;
  },
});
