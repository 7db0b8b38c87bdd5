import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import jakarta.servlet.http.HttpServlet;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Map;
import org.apache.iceberg.jdbc.JdbcCatalog;
import org.apache.iceberg.rest.RESTCatalogAdapter;
import org.apache.iceberg.rest.RESTCatalogServlet;
import org.eclipse.jetty.ee10.servlet.ServletContextHandler;
import org.eclipse.jetty.server.Server;

/** Main HOST PORT FOLDER: Iceberg's own REST catalog, and under /tables the requests of table.ts. */
public class Main {
  static final ObjectMapper JSON = new ObjectMapper().enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS);

  public static void main(String[] args) throws Exception {
    var catalog = new JdbcCatalog(properties -> new MountedFiles(), null, true);
    var database = "jdbc:sqlite:" + args[2] + "/catalog.db?synchronous=off";
    catalog.initialize("test", Map.of("uri", database, "warehouse", args[2], "clients", "1", "jdbc.schema-version", "V1"));
    var handler = new ServletContextHandler();
    handler.addServlet(new RESTCatalogServlet(new RESTCatalogAdapter(catalog)), "/*");
    handler.addServlet(new TablesServlet(new Tables(catalog)), "/tables");
    var server = new Server(new InetSocketAddress(args[0], Integer.parseInt(args[1])));
    server.setHandler(handler);
    server.start();
    server.join();
  }

  static class TablesServlet extends HttpServlet {
    private final Tables tables;

    TablesServlet(Tables tables) {
      this.tables = tables;
    }

    @Override
    protected void doPost(HttpServletRequest request, HttpServletResponse response) throws IOException {
      response.setCharacterEncoding("UTF-8");
      try {
        var reply = JSON.writeValueAsString(tables.answer(JSON.readTree(request.getInputStream())));
        response.getWriter().write(reply);
      } catch (Throwable error) {
        response.setStatus(500);
        error.printStackTrace(response.getWriter());
      }
    }
  }
}
