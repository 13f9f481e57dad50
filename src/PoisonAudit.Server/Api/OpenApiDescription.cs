using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using PoisonAudit.Core.Specs;
using PoisonAudit.Server.Access;

namespace PoisonAudit.Server.Api;

/// <summary>Adds to the generated document what the middleware does: tokens, roles and errors.</summary>
internal static class OpenApiDescription
{
    private const string Scheme = "token";
    private const string Project = "project";

    public static void Configure(OpenApiOptions options) =>
        options.AddDocumentTransformer(async (document, context, token) =>
        {
            document.Info = new OpenApiInfo { Title = "PoisonAudit", Version = "1" };
            document.Servers = [];
            document.AddComponent<IOpenApiSecurityScheme>(
                Scheme, new OpenApiSecurityScheme { Type = SecuritySchemeType.Http, Scheme = "bearer" });
            document.AddComponent<IOpenApiParameter>(Project, new OpenApiParameter
            {
                Name = AccessGate.ProjectHeader,
                In = ParameterLocation.Header,
                Description = "The project. By default, the caller's only one.",
                Schema = new OpenApiSchema { Type = JsonSchemaType.String },
            });
            document.AddComponent<IOpenApiSchema>(
                nameof(Problem), await context.GetOrCreateSchemaAsync(typeof(Problem), null, token));
            foreach (var (path, item) in document.Paths)
            {
                foreach (var (method, operation) in item.Operations ?? [])
                {
                    Describe(operation, AccessRules.For($"{method.Method} {path}"), document);
                }
            }
        });

    private static void Describe(OpenApiOperation operation, AccessRule rule, OpenApiDocument document)
    {
        operation.Responses!["default"] = new OpenApiResponse
        {
            Description = "An error",
            Content = new Dictionary<string, OpenApiMediaType>
            {
                [Problems.ContentType] = new() { Schema = new OpenApiSchemaReference(nameof(Problem), document) },
            },
        };
        if (rule.NeedsToken)
        {
            operation.Description = $"Roles: {string.Join(", ", rule.Roles.Select(role => role.Key()))}.";
            operation.Security = [new() { [new OpenApiSecuritySchemeReference(Scheme, document)] = [] }];
        }

        if (rule is { NeedsToken: true, Reach: not Reach.Server })
        {
            operation.Parameters = [new OpenApiParameterReference(Project, document), .. operation.Parameters ?? []];
        }
    }
}
