// A page opened from disk may not fetch its neighbours, which the excerpts of search results need.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;
