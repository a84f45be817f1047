package server

// OpenAPIJSON lets tests load the served document once for all their services.
var OpenAPIJSON = openAPIJSON
