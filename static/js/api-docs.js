// Swagger UI's own page starts it from an inline script, which the content security policy forbids.
const routes = document.getElementById("routes");

// From 150 routes on it draws only those in view, and the browser's search and screen readers miss the rest.
const drawEveryRoute = ({ React }) => ({
  components: {
    operations: (props) => {
      const [Tag, Route] = [props.getComponent("OperationTag"), props.getComponent("OperationContainer", true)];
      const route = (tag, op) => {
        const [path, method] = [op.get("path"), op.get("method")];
        return React.createElement(Route, { key: method + path, specPath: op.get("specPath"), op, path, method, tag });
      };
      const group = ([tag, tagObj]) => React.createElement(
        Tag,
        { ...props, key: tag, tag, tagObj, specUrl: props.specSelectors.url() },
        React.createElement("div", { className: "operation-tag-content" }, tagObj.get("operations").toArray().map((op) => route(tag, op))),
      );
      return React.createElement("div", null, [...props.specSelectors.taggedOperations().entries()].map(group));
    },
  },
});

window.SwaggerUIBundle({
  domNode: routes,
  plugins: [drawEveryRoute],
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
