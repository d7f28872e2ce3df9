import js from "@eslint/js";

export default [{
  languageOptions: { sourceType: "script" },
  rules: {
    ...js.configs.recommended.rules,
    // A page's scripts share one scope, whose names tsc checks.
    "no-undef": "off",
    "no-unused-vars": ["error", { vars: "local" }],
    eqeqeq: "error",
    "no-var": "error",
    "prefer-const": "error",
    "no-eval": "error",
    "no-implied-eval": "error",
    // Text from recipes and data files must stay text.
    "no-restricted-properties": ["error", ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({ property }))],
  },
}];
