//! Finds and loads the files that belong together: a net, its properties and its constants.
