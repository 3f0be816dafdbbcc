// Hosts take a single script. This one carries the others as text, and loads each as a module
// of its own, with its imports pointed at the others' object URLs.

export function load(sources, entry) {
  const urls = new Map();

  function urlOf(path) {
    if (!urls.has(path)) {
      const resolved = (relative) => new URL(relative, `file:///${path}`).pathname.slice(1);
      const linked = sources[path].replace(/ from "(\.[^"]+)";$/gm, (_, relative) => ` from "${urlOf(resolved(relative))}";`);
      const named = `${linked}\n//# sourceURL=opinion-model/${path}`;
      urls.set(path, URL.createObjectURL(new Blob([named], { type: "text/javascript" })));
    }
    return urls.get(path);
  }

  return import(urlOf(entry));
}
