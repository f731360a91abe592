// Links to views, and downloads.

import { download } from "./api.js";
import { button, element } from "./dom.js";

// Anything with a `farm` or a `region`, as the query that names it.
export const placeOf = ({ farm, region }) => (farm != null ? { farm } : region != null ? { region } : {});
export const address = (view, query) => `#${view}?${new URLSearchParams(query)}`;
export const siteLink = (site) => element("a", { href: address("site", placeOf(site)) }, site.farm ?? site.region);

export function csvButton(text, path, query = () => ({})) {
  const failed = (error) => dispatchEvent(new CustomEvent("problem", { detail: error }));
  return button(text, () => download(path, query()).catch(failed));
}
