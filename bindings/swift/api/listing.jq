# Turns a module's symbol graph into one line for each public declaration and conformance.
def path: .pathComponents[0];
def declaration:
  [.declarationFragments[].spelling] | join("")
  | if startswith("@Published") then sub("get set"; "get") else . end;

# Memberwise initialisers, `description`, `==` and `hash` are the generator's own, and need no words.
def undocumented:
  [.symbols[] | select(.docComment == null and .kind.identifier != "swift.init")
    | .pathComponents | select(last | test("escription$|^==|^hash") | not) | join(".")];

if undocumented != [] then error("these have no doc comment: \(undocumented)") else . end
| (.symbols | map({key: .identifier.precise, value: path}) | from_entries) as $paths
| [
    (.symbols[] | "\(path): \(declaration)"),
    (.relationships[]
      | select(.kind == "conformsTo" and $paths[.source])
      | "\($paths[.source]): conforms to \($paths[.target] // .targetFallback | split(".") | last)"
      # Newer compilers add such marker protocols by themselves.
      | select(test("Copyable$|Escapable$|SendableMetatype$") | not))
  ]
| unique[]
