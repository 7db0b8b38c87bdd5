/**
 * Patterns and CEL rules that are new since a release, and still accept everything that it accepted. The comparison cannot
 * work that out from their text, so it fails on any that is not listed here.
 *
 * An entry is `{check, replaces, why}`: the new text, the release's text that it widens (if any), and the argument.
 */
export const COMPATIBLE_CHECKS = [
  {
    check:
      "!self.matches('^/(app|bin|dev|etc|lib|lib64|node_modules|proc|run|sbin|sys|tmp|usr|var/(run|lock|lib/indexload))(/|$)|^/var(/lib)?$')",
    replaces: "!self.matches('^/(app|bin|dev|etc|lib|lib64|proc|run|sbin|sys|tmp|usr|var)(/|$)')",
    why: "It refuses one more folder on purpose: a claim at /node_modules ran as code. The upgrade steps say so.",
  },
  {
    check: "^[^\\x00\\x0a\\x0d\\x22]+$",
    replaces: "^[\\x01-\\x09\\x0b\\x0c\\x0e-\\x21\\x23-\\x7f]$",
    why: "A delimiter could be any one ASCII character but those four.",
  },
  {
    check: "!self.matches('^[a-z0-9]+://[^/]*@') || self.startsWith('abfss://')",
    replaces: "!self.matches('^[a-z0-9]+://[^/]*@')",
    why: "It adds one more way to hold.",
  },
  {
    check:
      "!self.matches('^[A-Za-z][A-Za-z0-9+.-]*://') || self.matches('^((s3a?|az|gs)://[^/]|file://|abfss://[A-Za-z0-9_$-]+@[a-z0-9-]+[.]dfs[.][a-z0-9.-]+(/|$))')",
    replaces: "!self.matches('^[A-Za-z][A-Za-z0-9+.-]*://') || self.matches('^(s3a?://[^/]|file://)')",
    why: "It accepts three more schemes.",
  },
  {
    check: "!self.matches('^(az|abfss|gs)://([^/]*:[^/]*@|.*[?&](sig|X-Goog-Signature)=)')",
    why: "It is only about schemes that the release could not use.",
  },
  {
    check: "!has(self.anonymous) || !self.anonymous || !has(self.secretName)",
    why: "It holds whenever anonymous is absent, and that field is new.",
  },
  {
    check: "!has(self.versionField) || has(self.idField) || has(self.idFields)",
    replaces: "!has(self.versionField) || has(self.idField)",
    why: "It adds one more way to hold.",
  },
  {
    check: "has(self.http) || has(self.indexPerRow) || has(self.index) != has(self.dataSource)",
    replaces: "has(self.http) || has(self.index) != has(self.dataSource)",
    why: "It adds one more way to hold.",
  },
  {
    check: "!has(self.document.deleteField) || !has(self.target.http)",
    why: "It holds whenever deleteField is absent, and that field is new.",
  },
  {
    check: "has(self.uri) != has(self.table)",
    why: "uri was required, and table is new.",
  },
  {
    check: "has(self.table) == has(self.catalog)",
    why: "It holds when both are absent, and both are new.",
  },
];
