import js from "@eslint/js"
import html from "eslint-plugin-html"
import globals from "globals"

export default [{
  files: ["**/*.js", "**/*.html"],
  plugins: {html},
  // The report's template inlines BokehJS as {{ bokeh | safe }}.
  languageOptions: {globals: {...globals.browser, bokeh: "readonly", safe: "readonly"}},
  rules: {...js.configs.recommended.rules, "eqeqeq": "error", "max-len": ["error", 120], "prefer-const": "error"},
}]
