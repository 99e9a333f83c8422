const { configs } = require("@eslint/js");

// A page's scripts are joined into one, so each uses the others' names. tsc checks those.
module.exports = [
  configs.recommended,
  {
    languageOptions: { sourceType: "script" },
    rules: { "no-undef": "off", "no-unused-vars": ["error", { vars: "local" }] },
  },
];
