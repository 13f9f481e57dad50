import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { files: ["**/*.mjs"], languageOptions: { globals: globals.node } },

  // The dashboard's files are joined into one script, so each names what it takes from the others and gives them.
  { files: ["**/Page/*.js"], languageOptions: { sourceType: "script", globals: globals.browser } },
];
