import { expect, test } from "vitest";
import { accountOf, inAccount } from "./account.ts";

test.each(["https://acme.blob.core.windows.net", "https://acme.privatelink.blob.core.windows.net/"])(
  "the endpoint %s names its account",
  (endpoint) => {
    const account = accountOf({ endpoint }, "az://lake/rows", { sas: "sig=1" });
    expect(inAccount(account, "az://lake/rows")).toBe("abfss://lake@acme.dfs.core.windows.net/rows");
  },
);
